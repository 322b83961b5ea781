# Compresses the rows of a 64-bit, little-endian .sas7bdat file that haven wrote, for statistical-files.R.
# That script checks that haven reads the result as it reads the original.

number_at <- function(bytes, position, width) sum(as.integer(bytes[position + 1:width]) * 256^(0:(width - 1)))
as_bytes <- function(value, width) as.raw(value %/% 256^(0:(width - 1)) %% 256)

# How many bytes from position k on equal those `distance` before them.
match_length <- function(row, k, distance, most) {
  ahead <- k:min(length(row), k + most - 1)
  sum(cumprod(row[ahead] == row[ahead - distance]))
}
run_length <- function(row, k, most) if (k == length(row)) 1 else 1 + match_length(row, k + 1, 1, most - 1)

literal_commands <- function(bytes) {
  count <- length(bytes)
  if (count == 0) return(NULL)
  if (count <= 64) return(c(0x80 + count - 1, bytes))
  c((count - 64) %/% 256, (count - 64) %% 256, bytes)
}

run_commands <- function(byte, count) {
  common <- match(byte, c(0x40, 0x20, 0)) - 1
  if (is.na(common)) return(c(0xc0 + count - 3, byte))
  if (count <= 17) return(0xd0 + 16 * common + count - 2)
  c(0x50 + 16 * common + (count - 17) %/% 256, (count - 17) %% 256)
}

run_length_code <- function(row) {
  code <- pending <- NULL
  k <- 1
  while (k <= length(row)) {
    count <- run_length(row, k, if (row[k] %in% c(0x40, 0x20, 0)) 4000 else 18)
    if (count >= 3) {
      code <- c(code, literal_commands(pending), run_commands(row[k], count))
      pending <- NULL
    } else {
      pending <- c(pending, row[k + 1:count - 1])
    }
    k <- k + count
  }
  c(code, literal_commands(pending))
}

# The next item of Ross's method: a run, a copy of earlier bytes, or one plain byte.
ross_item <- function(row, k) {
  count <- run_length(row, k, 4000)
  if (count >= 19) return(list(count = count, bytes = c(0x10 + (count - 19) %% 16, (count - 19) %/% 16, row[k])))
  if (count >= 3) return(list(count = count, bytes = c(count - 3, row[k])))
  distances <- if (k > 3) 3:min(k - 1, 300) else integer()
  # A copy may not overlap its source.
  counts <- vapply(distances, function(distance) match_length(row, k, distance, min(distance, 271)), 0)
  count <- max(0, counts)
  if (count < 3) return(list(count = 1, bytes = row[k]))
  offset <- distances[which.max(counts)] - 3
  if (count <= 15) return(list(count = count, bytes = c(16 * count + offset %% 16, offset %/% 16)))
  list(count = count, bytes = c(0x20 + offset %% 16, offset %/% 16, count - 16))
}

ross_code <- function(row) {
  items <- list()
  k <- 1
  while (k <= length(row)) {
    item <- ross_item(row, k)
    items <- c(items, list(item$bytes))
    k <- k + item$count
  }
  unlist(lapply(split(items, (seq_along(items) - 1) %/% 16), function(group) {
    flags <- sum(2^(16 - which(lengths(group) > 1)))
    c(flags %/% 256, flags %% 256, unlist(group))
  }))
}

# A page of subheaders, each of which is a row. One of full length is not compressed.
page_of_rows <- function(rows, page_bytes, row_bytes) {
  page <- raw(page_bytes)
  page[35:38] <- rep(as_bytes(length(rows), 2), 2)
  end <- page_bytes
  for (k in seq_along(rows)) {
    size <- length(rows[[k]])
    end <- end - size
    page[end + 1:size] <- as.raw(rows[[k]])
    page[40 + 24 * (k - 1) + 1:18] <- c(as_bytes(end, 8), as_bytes(size, 8), as.raw(c(if (size < row_bytes) 4 else 0, 1)))
  }
  stopifnot(end >= 40 + 24 * length(rows))
  page
}

compress_sas <- function(from, to, method) {
  bytes <- readBin(from, "raw", file.size(from))
  sizes <- if (bytes[36] == 0x33) 200 else 196
  header_bytes <- number_at(bytes, sizes, 4)
  page_bytes <- number_at(bytes, sizes + 4, 4)
  pages <- seq(header_bytes, length(bytes) - 1, page_bytes)
  is_data <- bytes[pages + 34] == 1
  row_size_subheader <- header_bytes + number_at(bytes, header_bytes + 40, 8)
  row_bytes <- number_at(bytes, row_size_subheader + 40, 8)
  starts <- unlist(lapply(pages[is_data], function(page) page + 40 + row_bytes * (seq_len(number_at(bytes, page + 34, 2)) - 1)))
  code <- list(rle = run_length_code, rdc = ross_code)[[method]]
  rows <- lapply(starts, function(start) {
    row <- as.integer(bytes[start + 1:row_bytes])
    coded <- code(row)
    if (length(coded) < row_bytes) coded else row
  })
  row_pages <- lapply(split(rows, (seq_along(rows) - 1) %/% min(20, page_bytes %/% (row_bytes + 100))), page_of_rows, page_bytes, row_bytes)

  front <- bytes[1:pages[is_data][1]]
  front[sizes + 8 + 1:8] <- as_bytes(sum(!is_data) + length(row_pages), 8)
  text <- grepRaw(as.raw(c(0xfd, rep(0xff, 7))), front, fixed = TRUE) - 1
  front[text + 20 + 1:8] <- charToRaw(c(rle = "SASYZCRL", rdc = "SASYZCR2")[[method]])
  # The subheader of the row size says where in the text that name stands.
  front[row_size_subheader + number_at(bytes, header_bytes + 48, 8) - 118 + 1:6] <- as.raw(c(0, 0, 12, 0, 8, 0))
  writeBin(c(front, unlist(row_pages, use.names = FALSE)), to)
}
