# A stand-in for ESP-IDF's build: each component is a library, and main sees all the others.
set(stand_in "${CMAKE_CURRENT_LIST_DIR}/../..")

macro(idf_component_register)
  cmake_parse_arguments(given "" "" "SRCS;INCLUDE_DIRS" ${ARGN})
  get_filename_component(COMPONENT_LIB "${CMAKE_CURRENT_SOURCE_DIR}" NAME)
  add_library(${COMPONENT_LIB} STATIC ${given_SRCS})
  target_include_directories(${COMPONENT_LIB} PUBLIC ${given_INCLUDE_DIRS} "${stand_in}")
endmacro()

macro(project name)
  _project(${name} C)
  get_filename_component(component "${EXTRA_COMPONENT_DIRS}" NAME)
  add_subdirectory("${EXTRA_COMPONENT_DIRS}" component)
  add_subdirectory(main)
  target_link_libraries(main ${component} m)
  target_compile_definitions(main PRIVATE main=example_main) # a chip has no main of its own
  add_executable(app "${stand_in}/system.c")
  target_link_libraries(app main)
endmacro()
