// Everything that a program needs from Lysis. doc/embedding.md shows how to use it.
#pragma once

#include "lysis/core/error.hpp"
#include "lysis/extract/extractor.hpp"
#include "lysis/rescue/attach.hpp"
#include "lysis/rescue/check_jacobian.hpp"
#include "lysis/rescue/history.hpp"
#include "lysis/rescue/report.hpp"
#include "lysis/rescue/solve.hpp"
