/* Preloaded into svdb by test_faults.py. It lists the calls that change a file under `root`, and strikes the nth. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static char root[PATH_MAX];
static int list = -1, made, wanted, after, kill_with, fail_with;

void arm(const char *folder, int number, int is_after, int signal_number, int error) {
    snprintf(root, sizeof root, "%s/", folder);
    list = open("calls", O_WRONLY | O_CREAT | O_TRUNC, 0644);
    wanted = number, after = is_after, kill_with = signal_number, fail_with = error;
}

/* The file of a descriptor, or a path that may be relative to one. */
static int is_target(const char *call, int descriptor, const char *path) {
    char link[64], place[PATH_MAX] = "", line[3 * PATH_MAX];
    if (list < 0 || descriptor == 1 || descriptor == 2) return 0;
    if (!path || path[0] != '/') {
        snprintf(link, sizeof link, descriptor == AT_FDCWD ? "/proc/self/cwd" : "/proc/self/fd/%d", descriptor);
        if (readlink(link, place, sizeof place - 2) < 0) return 0;
        if (path) strcat(place, "/");
    }
    int size = snprintf(line, sizeof line, "%s %s%s\n", call, place, path ? path : "");
    if (strncmp(line + strlen(call) + 1, root, strlen(root))) return 0;
    syscall(SYS_write, list, line, size);
    return __sync_add_and_fetch(&made, 1) == wanted;
}

static int strike(void) {
    if (kill_with) raise(kill_with);
    errno = fail_with;
    return fail_with;
}

#define WRAP(type, name, call, descriptor, path, parameters, arguments)                 \
    type name parameters {                                                              \
        int target = is_target(call, descriptor, path);                                 \
        if (target && !after && strike()) return -1;                                    \
        type result = ((type(*) parameters)dlsym(RTLD_NEXT, #name))arguments;           \
        int error = errno;                                                              \
        if (target && after && strike()) return -1;                                     \
        errno = error;                                                                  \
        return result;                                                                  \
    }

WRAP(ssize_t, write, "write", d, NULL, (int d, const void *b, size_t n), (d, b, n))
WRAP(ssize_t, pwrite, "write", d, NULL, (int d, const void *b, size_t n, off_t o), (d, b, n, o))
WRAP(ssize_t, pwrite64, "write", d, NULL, (int d, const void *b, size_t n, off64_t o), (d, b, n, o))
WRAP(ssize_t, sendfile64, "write", d, NULL, (int d, int from, off64_t *o, size_t n), (d, from, o, n))
WRAP(int, ftruncate, "write", d, NULL, (int d, off_t n), (d, n))
WRAP(int, fsync, "fsync", d, NULL, (int d), (d))
WRAP(int, fdatasync, "fsync", d, NULL, (int d), (d))
WRAP(int, rename, "rename", AT_FDCWD, to, (const char *from, const char *to), (from, to))
WRAP(int, unlink, "unlink", AT_FDCWD, p, (const char *p), (p))
WRAP(int, unlinkat, "unlink", d, p, (int d, const char *p, int flags), (d, p, flags))
WRAP(int, remove, "unlink", AT_FDCWD, p, (const char *p), (p))
