"""Study files, readers, results, reports and commands. Nothing below imports them."""
