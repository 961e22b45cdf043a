// The JSON forms that summaries and checkpoints share.
#pragma once

#include <nlohmann/json.hpp>

#include "lysis/io/deck.hpp"

namespace lysis {

using Json = nlohmann::ordered_json;

/// The options in force, nested as in a deck, without the parameters of other problems.
Json options_json(const Deck& deck);
Json history_json(const std::vector<Step>& history);
std::vector<Step> history_from(const Json& steps);
/// Bytes that are not UTF-8, as in an old file name, become U+FFFD.
std::string dump(const Json& json, int indent);

}  // namespace lysis
