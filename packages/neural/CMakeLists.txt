# The LibTorch module. It is loaded at run time, and links neither Trilinos nor liblysis.
file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
add_library(lysis_neural_objects OBJECT ${sources})
target_link_libraries(lysis_neural_objects PUBLIC lysis_extract_headers torch)
target_include_directories(lysis_neural_objects SYSTEM PUBLIC ${TORCH_INCLUDE_DIRS})
target_include_directories(lysis_neural_objects INTERFACE src)
if(Torch_VERSION VERSION_GREATER 2.6.99)
  # Later releases need it, and Debian's does not say so.
  target_compile_features(lysis_neural_objects PUBLIC cxx_std_20)
endif()
add_library(lysis_neural MODULE)
target_link_libraries(lysis_neural PRIVATE lysis_neural_objects)
target_compile_options(lysis_neural_objects PRIVATE
                       $<$<NOT:$<CONFIG:Debug>>:-O3> -fno-math-errno -ffp-contract=fast
                       -fopenmp-simd)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^14\\.")
  # At -O3 it sees an overrun that is not there, where LibTorch reserves a vector<bool>.
  target_compile_options(lysis_neural_objects PRIVATE -Wno-array-bounds -Wno-stringop-overflow)
endif()
target_compile_options(lysis_neural_objects INTERFACE -fopenmp-simd)
# A LibTorch's own libraries register its devices as they load, though no symbol refers to them.
target_link_options(lysis_neural PRIVATE LINKER:--no-as-needed)
add_dependencies(lysis lysis_neural)
