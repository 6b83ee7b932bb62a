"""The reader of users' own files. docs/data.md describes what it does; the modules follow the bytes:

documents, text, captures               any format to lines of UTF-8
shape, cells, dates, body               lines to columns
headings, columns, units, table         columns to sensors
clock, rate, even, track                stamps to evenly spaced samples
channels, align, recording_file         sensors to one recording
survey, grouping, copies                files to recordings
folders, spans, labelling, agreement    recordings to a data set

There are three ways in: `opening` for recordings, `study` for a data set, and `lines` for a live source.
"""
