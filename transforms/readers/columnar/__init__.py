"""What the readers of tables with one line of column names share: the HMD's, the HFD's and tidy ones."""
