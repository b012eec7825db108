"""What works on a study of any method: check, report, sweep, demo and open_results."""
