/*
 * What the library does for a database that an earlier release has set up.
 *
 * The other files here hold steps of the upgrade scripts.  A script creates
 * such a function, calls it as a superuser, and drops it again.
 */
#ifndef DETMPHF_UPDATE_H
#define DETMPHF_UPDATE_H

/* Keeps the unsafe input function of 0.2.0 out of new installations, and warns where it exists. */
extern void unsafe_input_init(void);

#endif
