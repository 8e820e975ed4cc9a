/*
 * A FUSE file system whose files behave as the devices of the kernel's logger driver
 * (drivers/staging/android/logger.c), for machines that cannot load it. It speaks the FUSE protocol itself.
 *
 *   logger_device MOUNT_POINT RING_BYTES NEWEST_VERSION MAX_PAYLOAD MODE GID NAME...
 *
 * It prints "ready", and unmounts when stdin ends. Each line of stdin is "w ERRNO" or "r ERRNO", which makes
 * writes or reads fail until ERRNO is 0 again, or "t SECONDS", which sets its clock off by that much.
 * It answers each with "ok".
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

enum { GET_LOG_BUF_SIZE = 0xAE01, GET_LOG_LEN, GET_NEXT_ENTRY_LEN, FLUSH_LOG, GET_VERSION, SET_VERSION };
enum { MAX_DEVICES = 8, MAX_FILES = 1024, FIRST_NODE = 2, V1_BYTES = 20, V2_BYTES = 24 };

struct header {
  uint16_t length, header_size;
  int32_t pid, tid, sec, nsec;
  uint32_t euid;
};

/* Offsets count up for ever, and wrap only where they index the ring. */
struct device {
  const char *name;
  uint8_t *ring;
  uint64_t head, end;
};

struct file {
  struct device *device;
  bool reads, writes, sees_all, is_polled;
  int version;
  uint64_t offset, poll_handle;
  /* A blocked read. */
  uint64_t waiting_id;
  uint32_t waiting_size, waiting_uid;
};

static struct device devices[MAX_DEVICES];
static struct file files[MAX_FILES];
static int fuse, device_count, files_used, newest_version, write_errno, read_errno, clock_shift;
static uint32_t ring_bytes, max_payload, mode, gid, stored_header_bytes;

static void send_message(uint64_t id, int error, const void *body, size_t size) {
  struct fuse_out_header out = {sizeof out + size, error, id};
  struct iovec parts[] = {{&out, sizeof out}, {(void *)body, size}};
  if (writev(fuse, parts, 2) < 0 && errno != ENOENT) perror("answer");
}

static void fail(uint64_t id, int error) { send_message(id, -error, NULL, 0); }
#define ANSWER(id, body) send_message(id, 0, &(body), sizeof(body))

static void copy_out(struct device *device, uint64_t offset, void *to, size_t size) {
  for (size_t i = 0; i < size; i++) ((uint8_t *)to)[i] = device->ring[(offset + i) & (ring_bytes - 1)];
}

static void append(struct device *device, const void *from, size_t size) {
  /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): it loses track of a struct that is read as bytes. */
  for (size_t i = 0; i < size; i++) device->ring[device->end++ & (ring_bytes - 1)] = ((uint8_t *)from)[i];
}

static struct header header_at(struct device *device, uint64_t offset) {
  struct header header = {0};
  copy_out(device, offset, &header, stored_header_bytes);
  return header;
}

static uint64_t after_entry(struct device *device, uint64_t offset) {
  return offset + stored_header_bytes + header_at(device, offset).length;
}

/* An offset that a write of `size` would reach moves on by at least that much, to a whole entry. */
static void make_room(struct device *device, uint64_t *offset, size_t size) {
  if (*offset == device->end || device->end + size - *offset < ring_bytes) return;
  for (uint64_t goal = *offset + size; *offset < goal && *offset < device->end;) {
    *offset = after_entry(device, *offset);
  }
}

static bool has_entry(struct file *file, uint32_t uid) {
  struct device *device = file->device;
  while (!file->sees_all && file->offset != device->end && header_at(device, file->offset).euid != uid) {
    file->offset = after_entry(device, file->offset);
  }
  return file->offset != device->end;
}

static uint32_t header_bytes(struct file *file) { return file->version == 1 ? V1_BYTES : V2_BYTES; }

static void give_entry(struct file *file, uint64_t id, uint32_t size) {
  static uint8_t record[V2_BYTES + UINT16_MAX];
  struct header header = header_at(file->device, file->offset);
  if (size < header_bytes(file) + header.length) return fail(id, EINVAL);
  if (file->version == 1) header.header_size = 0;
  memcpy(record, &header, header_bytes(file));
  copy_out(file->device, file->offset + stored_header_bytes, record + header_bytes(file), header.length);
  file->offset = after_entry(file->device, file->offset);
  send_message(id, 0, record, header_bytes(file) + header.length);
}

static void wake(struct file *file) {
  if (file->waiting_id && has_entry(file, file->waiting_uid)) {
    give_entry(file, file->waiting_id, file->waiting_size);
    file->waiting_id = 0;
  }
  struct fuse_notify_poll_wakeup_out wakeup = {file->poll_handle};
  if (file->is_polled) send_message(0, FUSE_NOTIFY_POLL, &wakeup, sizeof wakeup);
  file->is_polled = false;
}

/* FUSE names the calling thread alone. */
static int process_of(int tid) {
  char path[64], line[256];
  int pid = tid;
  snprintf(path, sizeof path, "/proc/%d/status", tid);
  FILE *status = fopen(path, "r");
  while (status && fgets(line, sizeof line, status) && sscanf(line, "Tgid: %d", &pid) != 1) continue;
  if (status) fclose(status);
  return pid;
}

static bool is_privileged(struct fuse_in_header *in) { return in->uid == 0 || in->gid == gid; }

static void do_write(struct fuse_in_header *in, struct fuse_write_in *request) {
  if (write_errno) return fail(in->unique, write_errno);
  struct device *device = files[request->fh].device;
  struct timespec now;
  clock_gettime(CLOCK_REALTIME_COARSE, &now);
  struct fuse_write_out out = {.size = request->size < max_payload ? request->size : max_payload};
  struct header header = {
      out.size, V2_BYTES, process_of(in->pid), in->pid, now.tv_sec + clock_shift, now.tv_nsec, in->uid};
  size_t size = stored_header_bytes + out.size;
  make_room(device, &device->head, size);
  for (struct file *file = files; file < files + files_used; file++) {
    if (file->device == device && file->reads) make_room(device, &file->offset, size);
  }
  append(device, &header, stored_header_bytes);
  uint32_t until_wrap = ring_bytes - (device->end & (ring_bytes - 1));
  append(device, request + 1, out.size);
  /* As in Samsung's driver, the count leaves out what was stored past the ring's end. */
  if (out.size > until_wrap) out.size = until_wrap;
  ANSWER(in->unique, out);
  for (struct file *file = files; file < files + files_used; file++) {
    if (file->device == device && file->reads) wake(file);
  }
}

static void do_read(struct fuse_in_header *in, struct fuse_read_in *request) {
  struct file *file = &files[request->fh];
  if (read_errno) return fail(in->unique, read_errno);
  if (has_entry(file, in->uid)) return give_entry(file, in->unique, request->size);
  if (request->flags & O_NONBLOCK) return fail(in->unique, EAGAIN);
  file->waiting_id = in->unique;
  file->waiting_size = request->size;
  file->waiting_uid = in->uid;
}

static void do_interrupt(struct fuse_interrupt_in *request) {
  for (struct file *file = files; file < files + files_used; file++) {
    if (file->waiting_id != request->unique) continue;
    fail(file->waiting_id, EINTR);
    file->waiting_id = 0;
  }
}

static void do_poll(struct fuse_in_header *in, struct fuse_poll_in *request) {
  struct file *file = &files[request->fh];
  struct fuse_poll_out out = {.revents = POLLOUT | POLLWRNORM};
  if (file->reads && has_entry(file, in->uid)) out.revents |= POLLIN | POLLRDNORM;
  if (request->flags & FUSE_POLL_SCHEDULE_NOTIFY) file->is_polled = true;
  file->poll_handle = request->kh;
  ANSWER(in->unique, out);
}

/* The request's number states no size, so FUSE passes the pointer and not what it points to. */
static int set_version(struct file *file, int tid, uint64_t address) {
  int version;
  struct iovec to = {&version, sizeof version}, from = {(void *)address, sizeof version};
  if (process_vm_readv(tid, &to, 1, &from, 1, 0) != sizeof version) return -EFAULT;
  if (version < 1 || version > 2) return -EINVAL;
  file->version = version;
  return 0;
}

static int flush(struct device *device) {
  device->head = device->end;
  for (struct file *file = files; file < files + files_used; file++) {
    if (file->device == device) file->offset = device->end;
  }
  return 0;
}

static int ioctl_result(struct fuse_in_header *in, struct fuse_ioctl_in *request) {
  struct file *file = &files[request->fh];
  struct device *device = file->device;
  uint32_t command = request->cmd;
  if (command < GET_LOG_BUF_SIZE || command > (newest_version == 1 ? FLUSH_LOG : SET_VERSION)) return -EINVAL;
  if (command == GET_LOG_BUF_SIZE) return ring_bytes;
  if (command == FLUSH_LOG) return !file->writes ? -EBADF : is_privileged(in) ? flush(device) : -EPERM;
  if (!file->reads) return -EBADF;
  if (command == GET_LOG_LEN) return device->end - file->offset;
  if (command == GET_VERSION) return file->version;
  if (command == SET_VERSION) return set_version(file, in->pid, request->arg);
  return has_entry(file, in->uid) ? header_bytes(file) + header_at(device, file->offset).length : 0;
}

static void do_ioctl(struct fuse_in_header *in, struct fuse_ioctl_in *request) {
  struct fuse_ioctl_out out = {.result = ioctl_result(in, request)};
  if (out.result < 0) return fail(in->unique, -out.result);
  ANSWER(in->unique, out);
}

static void do_open(struct fuse_in_header *in, struct fuse_open_in *request) {
  int index = 0, access = request->flags & O_ACCMODE;
  while (index < files_used && files[index].device) index++;
  if (index == MAX_FILES) return fail(in->unique, ENOMEM);
  if (index == files_used) files_used++;
  struct device *device = &devices[in->nodeid - FIRST_NODE];
  files[index] = (struct file){
      .device = device,
      .reads = access != O_WRONLY,
      .writes = access != O_RDONLY,
      .sees_all = newest_version == 1 || is_privileged(in),
      .version = 1,
      .offset = device->head,
  };
  struct fuse_open_out out = {.fh = index, .open_flags = FOPEN_DIRECT_IO | FOPEN_NONSEEKABLE | FOPEN_STREAM};
  ANSWER(in->unique, out);
}

static struct fuse_attr attributes(uint64_t node) {
  uint32_t type_and_mode = node == FUSE_ROOT_ID ? S_IFDIR | 0755 : S_IFREG | mode;
  return (struct fuse_attr){.ino = node, .mode = type_and_mode, .nlink = 1, .gid = gid};
}

static void do_lookup(struct fuse_in_header *in, const char *name) {
  int index = 0;
  while (index < device_count && strcmp(name, devices[index].name) != 0) index++;
  if (index == device_count) return fail(in->unique, ENOENT);
  struct fuse_entry_out out = {
      .nodeid = FIRST_NODE + index, .entry_valid = 3600, .attr_valid = 3600, .attr = attributes(FIRST_NODE + index)};
  ANSWER(in->unique, out);
}

static void serve(struct fuse_in_header *in, void *request) {
  struct fuse_init_out init = {.major = 7, .minor = 31, .flags = FUSE_BIG_WRITES, .max_write = 1 << 17};
  struct fuse_attr_out status = {.attr_valid = 3600, .attr = attributes(in->nodeid)};
  switch (in->opcode) {
    case FUSE_INIT: return ANSWER(in->unique, init);
    case FUSE_GETATTR: return ANSWER(in->unique, status);
    case FUSE_LOOKUP: return do_lookup(in, request);
    case FUSE_OPEN: return do_open(in, request);
    case FUSE_READ: return do_read(in, request);
    case FUSE_WRITE: return do_write(in, request);
    case FUSE_POLL: return do_poll(in, request);
    case FUSE_IOCTL: return do_ioctl(in, request);
    case FUSE_INTERRUPT: return do_interrupt(request);
    case FUSE_RELEASE:
      files[((struct fuse_release_in *)request)->fh] = (struct file){0};
      return fail(in->unique, 0);
    case FUSE_FORGET:
    case FUSE_BATCH_FORGET: return;
    default: return fail(in->unique, ENOSYS);
  }
}

/* Returns false at the end of stdin. */
static bool obey(void) {
  char line[64], what;
  int value;
  if (!fgets(line, sizeof line, stdin) || sscanf(line, "%c %d", &what, &value) != 2) return false;
  *(what == 'w' ? &write_errno : what == 'r' ? &read_errno : &clock_shift) = value;
  return puts("ok") >= 0;
}

int main(int argc, char **argv) {
  if (argc < 8 || argc > 7 + MAX_DEVICES) return fputs("bad arguments\n", stderr), 2;
  ring_bytes = atoi(argv[2]);
  newest_version = atoi(argv[3]);
  max_payload = atoi(argv[4]);
  mode = atoi(argv[5]);
  gid = atoi(argv[6]);
  stored_header_bytes = newest_version == 1 ? V1_BYTES : V2_BYTES;
  for (int i = 7; i < argc; i++) devices[device_count++] = (struct device){argv[i], malloc(ring_bytes)};

  char options[128];
  fuse = open("/dev/fuse", O_RDWR | O_NONBLOCK);
  snprintf(options, sizeof options, "fd=%d,rootmode=40000,user_id=0,group_id=0,allow_other,default_permissions", fuse);
  if (fuse < 0 || mount("logger", argv[1], "fuse", MS_NOSUID | MS_NODEV, options) < 0) return perror("mount"), 1;
  setvbuf(stdout, NULL, _IOLBF, 0);
  puts("ready");

  static uint64_t message[(1 << 18) / sizeof(uint64_t)];
  for (struct pollfd inputs[] = {{fuse, POLLIN}, {STDIN_FILENO, POLLIN}}; poll(inputs, 2, -1) >= 0;) {
    if ((inputs[1].revents && !obey()) || (inputs[0].revents & POLLERR)) break;
    struct fuse_in_header *in = (void *)message;
    if (read(fuse, message, sizeof message) > 0) serve(in, in + 1);
  }
  return umount2(argv[1], MNT_DETACH) < 0;
}
