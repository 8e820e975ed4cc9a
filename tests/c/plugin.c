/* Opens libdlog by name, as TizenFX does, and closes it again, over and over. Then it forks, and exits. */
#undef NDEBUG
#include <assert.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

static int first_free_fd(void) {
  int fd = open("/dev/null", O_RDONLY);
  close(fd);
  return fd;
}

int main(int count, char **words) {
  assert(count == 2 && !dlopen("libdlog.so.0", RTLD_NOW | RTLD_NOLOAD));
  int free_fd = 0, status = 0;
  for (int number = 0; number < 100; number++) {
    void *library = dlopen(words[1], RTLD_NOW);
    assert(library);
    int (*print)(int, const char *, const char *, ...) = dlsym(library, "dlog_print");
    assert(print(4, "plugin", "%d", number) > 0 && dlclose(library) == 0);
    if (number == 0) free_fd = first_free_fd();
  }
  assert(first_free_fd() <= free_fd + 1);
  if (fork() == 0) _exit(0);
  return wait(&status) < 0 || status != 0;
}
