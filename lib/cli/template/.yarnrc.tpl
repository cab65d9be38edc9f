# Yarn 1 takes the newest version of each package, and stops if one asks for a later Node. npm takes one that fits.
ignore-engines true
