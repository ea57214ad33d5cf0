/* Marks what the shared library exports; all else in it is hidden. Valid C99 and C++. */
#ifndef MCKV_EXPORT_H
#define MCKV_EXPORT_H

#ifdef __cplusplus
#define MCKV_EXPORT [[gnu::visibility("default")]]
#else
#define MCKV_EXPORT __attribute__((visibility("default")))
#endif

#endif
