"""The series of a study, from any number of files, on one time axis."""
