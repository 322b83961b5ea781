# Long's counts of articles, with its two factors as indicators.
source("tools/reference/common.R")
write_data(transform(package_data("bioChemists", "pscl"), fem = as.integer(fem == "Women"), mar = as.integer(mar == "Married")), "long97-articles")
