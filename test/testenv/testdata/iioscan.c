/* Stands in for libiio's scan of USB alone, and takes all else from the real library. Each SERIAL@URI in
 * $STANDIN_PLUTOS is found, described as libiio's usb.c does it. Any other kind of scan would search the network. */
#include <iio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct iio_context_info {
  char *description, *uri;
};

ssize_t iio_scan_context_get_info_list(struct iio_scan_context *scan, struct iio_context_info ***list) {
  char serial[64], uri[64], description[160];
  int count = 0, used;
  *list = calloc(16, sizeof **list);
  for (const char *rest = getenv("STANDIN_PLUTOS"); rest && sscanf(rest, " %63[^@]@%63s%n", serial, uri, &used) == 2; rest += used) {
    snprintf(description, sizeof description, "0456:b673 (Analog Devices Inc. PlutoSDR (ADALM-PLUTO)), serial=%s", serial);
    (*list)[count] = malloc(sizeof ***list);
    *(*list)[count++] = (struct iio_context_info){strdup(description), strdup(uri)};
  }
  return count;
}

struct iio_scan_context *iio_create_scan_context(const char *backend, unsigned int flags) {
  if (!backend || strcmp(backend, "usb") != 0) abort();
  return malloc(1);
}

void iio_scan_context_destroy(struct iio_scan_context *scan) { free(scan); }
