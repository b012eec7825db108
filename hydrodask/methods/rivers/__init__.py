"""The river method of Xu et al. 2023, one file a stage. Start reading at method.py."""
