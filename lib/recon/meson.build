dosi_sources += files(
)
