# A shoot that builds its leaves from the light that they absorb, and stretches at low R/FR.
#
#   lightcanopy serve &
#   Rscript examples/shoot.R [HOST:PORT] > shoot.csv
#
# It needs the package jsonlite. docs/guides/bridge.md describes the messages.

address <- strsplit(c(commandArgs(trailingOnly = TRUE), "localhost:7730")[1], ":")[[1]]
server <- socketConnection(
  address[1], as.integer(address[2]), open = "r+", blocking = TRUE, timeout = 3600
)

tell <- function(...) {
  # jsonlite would otherwise wrap single values in lists, and round to four decimals.
  writeLines(jsonlite::toJSON(list(...), auto_unbox = TRUE, digits = NA), server)
  flush(server)
}

ask <- function(...) {
  tell(...)
  line <- readLines(server, n = 1, encoding = "UTF-8")
  if (length(line) == 0) stop("The server closed the connection.")
  reply <- jsonlite::fromJSON(line)
  if (reply$type == "error") stop(reply$message)
  for (text in reply$warnings) warning(text, immediate. = TRUE)
  reply
}

# A level diamond of `area` m2 that points away from the stem. Indices count from 0.
leaf <- function(rank, height, area) {
  outline <- sqrt(area) * rbind(c(0, 0), c(1, -0.5), c(2, 0), c(1, 0.5))
  angle <- rank * 137.5 * pi / 180
  turned <- outline %*% rbind(c(cos(angle), sin(angle)), c(-sin(angle), cos(angle)))
  list(
    name = paste0("leaf", rank),
    vertices = cbind(turned, height, deparse.level = 0),
    faces = rbind(c(0, 1, 2), c(0, 2, 3))
  )
}

bands <- ask(
  type = "hello", protocol = 1, name = "shoot", token = Sys.getenv("LIGHTCANOPY_TOKEN"),
  seed = 1, rays = 500, total_rays = 20000
)$bands
par <- match(if ("par" %in% bands) "par" else "blue", bands)
optics <- list(
  reflectance = list(par = 0.1, blue = 0.1, red = 0.06, far_red = 0.43),
  transmittance = list(par = 0.05, blue = 0.05, red = 0.02, far_red = 0.42),
  transmission = "diffuse"
)

height <- 0.02
new_area <- 0.001
course <- NULL
for (day in 1:12) {
  # The server keeps the older leaves, so only the new one travels.
  light <- ask(
    type = "step", time = day, meshes = list(leaf(day, height, new_area)),
    materials = list(optics), absorb = TRUE,
    sensors = list(position = c(0, 0, height + 0.005), normal = c(1, 0, 0))
  )
  absorbed <- sum(light$absorbed$area * light$absorbed$value[, par])
  r_fr <- light$value[1, match("red", bands)] / light$value[1, match("far_red", bands)]
  course <- rbind(course, data.frame(
    day, leaves = length(light$absorbed$organ), leaf_area = sum(light$absorbed$area),
    height, absorbed, r_fr
  ))
  new_area <- 0.001 * absorbed
  height <- height + 0.02 / max(r_fr, 0.2)
}
tell(type = "bye")
close(server)
write.csv(course, stdout(), row.names = FALSE)
