name: edgehar
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
