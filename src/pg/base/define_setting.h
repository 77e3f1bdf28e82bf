/*
 * DEFINE_SETTING(Int, "detmphf.name", ...) is DefineCustomIntVariable with those
 * arguments, and likewise for the other types.  The name must be a literal.
 */
#ifndef DETMPHF_DEFINE_SETTING_H
#define DETMPHF_DEFINE_SETTING_H

#include "utils/guc.h"

#if PG_VERSION_NUM >= 160000

#define DEFINE_SETTING(type, name, ...) DefineCustom##type##Variable(name, __VA_ARGS__)

#else

/* define_setting.c says why. */
#define DEFINE_SETTING(type, name, ...) \
	do \
	{ \
		DefineCustom##type##Variable(setting_is_known(name) ? (name) : "~" name, __VA_ARGS__); \
		setting_rename("~" name, name); \
	} while (0)

/* Whether the server has a setting or a placeholder of this name. */
extern bool setting_is_known(const char *name);

/* Gives a setting, if there is one, a name that sorts earlier. */
extern void setting_rename(const char *old_name, const char *name);

#endif
#endif
