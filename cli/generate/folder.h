/*
 * The output folder. The first line of each file that we write holds its name and a checksum of
 * the rest, which tells our files from other people's, and from ours that somebody has edited.
 */
#pragma once

#include "cli/common/command.h"
#include "cli/generate/deployment.h"

struct cli_file {
    char name[NCM_NAME_SIZE + 8];
    char *text;
};

/*
 * Makes the folder hold these files, and no others that it wrote before. It also makes a network
 * key, unless there is one or Compose will, and writes any new node keys. Changes nothing if
 * somebody else's file is in the way.
 */
enum cli_exit cli_folder_update(const struct cli_deployment *deployment,
                                const struct cli_file *files, unsigned count);
