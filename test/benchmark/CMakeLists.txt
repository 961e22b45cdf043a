add_executable(lysis_kernels kernels.cpp)
target_link_libraries(lysis_kernels PRIVATE lysis_cases)
set_source_files_properties(kernels.cpp PROPERTIES COMPILE_OPTIONS -fopenmp-simd)
