cmake_minimum_required(VERSION 3.21)
project(Lysis VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Rescues stalled Newton solves in Trilinos NOX")

option(LYSIS_BUILD_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(LYSIS_BUILD_DRIVER "Build the lysis executable and its model problems" ${PROJECT_IS_TOP_LEVEL})
option(LYSIS_WARNINGS_AS_ERRORS "Fail on a compiler warning" ${PROJECT_IS_TOP_LEVEL})
option(LYSIS_WITH_TORCH "Build the MLP and CNN extractors, if LibTorch is found" ON)
option(LYSIS_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(LYSIS_COVERAGE "Build for gcov" OFF)

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(packages)
if(LYSIS_BUILD_DRIVER)
  add_subdirectory(drivers/lysis)
endif()
