/* Preloaded into a process, this notes what each fsync has made durable. See power_cut.py.
 *
 * In $POWER_CUT_NOTES, INODE.data holds a file's content or a folder's "INODE KIND NAME" lines as of
 * its last fsync, and INODE.pin is a hard link that keeps the number from being used again.
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

static char *note(char *path, unsigned long inode, const char *suffix) {
    snprintf(path, PATH_MAX, "%s/%lu.%s", getenv("POWER_CUT_NOTES"), inode, suffix);
    return path;
}

static void list_folder(const char *path, FILE *out) {
    char pin[PATH_MAX];
    DIR *folder = opendir(path);
    for (struct dirent *entry; (entry = readdir(folder));) {
        if (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..")) continue;
        linkat(dirfd(folder), entry->d_name, AT_FDCWD, note(pin, entry->d_ino, "pin"), 0);
        fprintf(out, "%lu %c %s\n", entry->d_ino, entry->d_type == DT_DIR ? 'd' : 'f', entry->d_name);
    }
    closedir(folder);
}

static void copy_file(const char *path, FILE *out) {
    char buffer[1 << 16];
    FILE *file = fopen(path, "r");
    for (size_t size; (size = fread(buffer, 1, sizeof buffer, file));) fwrite(buffer, 1, size, out);
    fclose(file);
}

int fsync(int handle) {
    char own[64], draft[PATH_MAX], done[PATH_MAX];
    struct stat found;
    if (fstat(handle, &found)) return -1;
    snprintf(own, sizeof own, "/proc/self/fd/%d", handle);
    pthread_mutex_lock(&turn);
    FILE *out = fopen(note(draft, found.st_ino, "draft"), "w");
    if (S_ISDIR(found.st_mode)) {
        list_folder(own, out);
    } else {
        linkat(AT_FDCWD, own, AT_FDCWD, note(done, found.st_ino, "pin"), AT_SYMLINK_FOLLOW);
        copy_file(own, out);
    }
    fclose(out);
    int failed = rename(draft, note(done, found.st_ino, "data"));
    pthread_mutex_unlock(&turn);
    return failed;
}

int fdatasync(int handle) { return fsync(handle); }
