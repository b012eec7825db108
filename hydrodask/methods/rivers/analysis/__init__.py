"""The analyses that `hydrodask.analysis` exports."""
