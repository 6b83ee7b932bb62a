"""The reader of users' own files. docs/data.md describes what it does, and the folders follow the bytes:

formats      a file to sheets of typed rows
columns      columns to sensors
time         stamps to evenly spaced samples
recording    sensors to one recording
study        recordings to a data set

There are three ways in: `study.opening` for recordings, `study.loading` for a data set, and
`recording.arriving_lines` for a live source.
"""
