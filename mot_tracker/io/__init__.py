"""Reading and writing: MOT text, videos, image folders, bags, parameter files and drawings."""
