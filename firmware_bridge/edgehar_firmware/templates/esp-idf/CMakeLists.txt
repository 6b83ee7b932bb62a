idf_component_register(
  SRCS
@sources@
  INCLUDE_DIRS edgehar)

# A fused multiply-add would round differently from the desktop.
target_compile_options(${COMPONENT_LIB} PRIVATE -ffp-contract=off -fno-math-errno)
