# Shared by the scripts that write test-data. Run each from the project's root: Rscript tools/reference/NAME.R
suppressMessages({ library(jsonlite); library(quantreg) })

write_data <- function(data, name) write.csv(data, file.path("test-data", paste0(name, ".csv")), row.names = FALSE, na = "")
read_data <- function(name) read.csv(file.path("test-data", paste0(name, ".csv")), check.names = FALSE, na.strings = "")
package_data <- function(name, package) { found <- new.env(); data(list = name, package = package, envir = found); found[[name]] }

write_reference <- function(value, name) {
  writeLines(toJSON(value, auto_unbox = TRUE, digits = I(15), na = "null"), file.path("test-data/reference", paste0(name, ".json")))
}
