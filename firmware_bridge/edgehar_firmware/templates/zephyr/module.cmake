if(CONFIG_EDGEHAR)
  zephyr_include_directories(../edgehar)
  zephyr_library_named(edgehar)
  zephyr_library_sources(
@sources@
  )
  # A fused multiply-add would round differently from the desktop.
  zephyr_library_compile_options(-ffp-contract=off -fno-math-errno)
endif()
