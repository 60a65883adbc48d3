# Above all the subfolders stands only main.c, which the program itself compiles.
sources = files()
