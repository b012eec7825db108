"""From a box or an outlet to local open data, and a study that runs on it."""
