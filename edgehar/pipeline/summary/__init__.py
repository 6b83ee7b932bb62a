"""From a study's files to a table of person-days. docs/health-study.md describes the result.

cohort                    which recordings there are, and whose
calibration, measuring    one recording to sums over epochs
resuming                  those sums, kept by the file's content and the settings
local_time                a person's epochs, on the calendar
columns, tables, quality  what is written
"""
