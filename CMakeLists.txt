cmake_minimum_required(VERSION 3.20)
project(ddrom LANGUAGES CXX)

option(DDROM_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# The system's Eigen, else the one that the build requirement cmeel-eigen unpacks.
execute_process(
  COMMAND ${Python_EXECUTABLE} -c
          "import sys; print(';'.join(p + '/cmeel.prefix' for p in sys.path if p), end='')"
  OUTPUT_VARIABLE cmeel_prefixes)
find_package(Eigen3 REQUIRED NO_MODULE PATHS ${cmeel_prefixes})

file(GLOB core_sources CONFIGURE_DEPENDS cpp/support/*.cpp cpp/foam/*.cpp cpp/fv/*.cpp cpp/rom/*.cpp)
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)

pybind11_add_module(_core NO_EXTRAS ${core_sources} ${binding_sources})
target_include_directories(_core PRIVATE cpp)
target_link_libraries(_core PRIVATE Eigen3::Eigen Threads::Threads)
target_compile_options(_core PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                                     $<$<BOOL:${DDROM_WERROR}>:-Werror>)

install(TARGETS _core DESTINATION ddrom)
