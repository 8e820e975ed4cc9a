/* The kernel's logger driver: one write for each entry, and several for a long one. It adds the sender and the time. */
#include <sys/uio.h>

#include "../shared/places.h"
#include "writer.h"

int device_write(struct writer *writer, const struct entry *entry) {
  if (own_fd(&writer->device) < 0) {
    char path[JOINED_PATH_BYTES];
    device_path(writer->config, writer->buffer, path);
    int result = keep_fd(&writer->device, open_device(path));
    if (result < 0) return result;
  }
  /* The priority, and a NUL after the tag and after the message. */
  size_t overhead = entry->tag_bytes + 3, room = MAX_PAYLOAD_BYTES - overhead, offset = 0, total = 0;
  do {
    const char *text = entry->message + offset;
    size_t piece = entry->message_bytes - offset;
    if (piece > room) piece = character_boundary(text, room);
    struct iovec parts[] = {{entry->frame + FRAME_AT_PRIORITY, 1},
                            {(void *)entry->tag, entry->tag_bytes + 1},
                            {(void *)text, piece},
                            {(void *)"", 1}};
    /* Samsung's driver stores a whole entry that crosses its ring's end, but counts only the part before the end. */
    int written = or_errno(writev(writer->device.fd, parts, COUNT(parts)));
    if (written <= 0) {
      close_kept(&writer->device);
      return written < 0 ? written : -EIO;
    }
    offset += piece;
    total += piece + overhead;
  } while (offset < entry->message_bytes);
  return (int)total;
}
