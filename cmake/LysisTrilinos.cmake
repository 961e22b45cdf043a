# Defines Lysis::trilinos, for this build and for projects that use the installed package.
if(NOT TARGET Lysis::trilinos)
  add_library(Lysis::trilinos INTERFACE IMPORTED GLOBAL)
  if(TARGET Trilinos::all_selected_libs)
    target_link_libraries(Lysis::trilinos INTERFACE Trilinos::all_selected_libs)
  else()
    target_include_directories(Lysis::trilinos INTERFACE ${Trilinos_INCLUDE_DIRS}
                                                         ${Trilinos_TPL_INCLUDE_DIRS})
    target_link_libraries(Lysis::trilinos INTERFACE ${Trilinos_LIBRARIES})
  endif()
  target_link_libraries(Lysis::trilinos INTERFACE MPI::MPI_CXX)
endif()
