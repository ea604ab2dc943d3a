"""Each number of Tables 1 and 2 and each claim of Section 6, as a measure and a range for it.

The ranges are our reading of the paper's words. Do not move one to change a verdict.
"""
