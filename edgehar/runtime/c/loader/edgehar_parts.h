/* What the loader takes, and so links. It refuses other models with EDGEHAR_UNSUPPORTED.
 * The copy in a bundle is set to that bundle's kind of model. */
#ifndef EDGEHAR_PARTS_H
#define EDGEHAR_PARTS_H

#define EDGEHAR_WITH_INT8 1    /* edgehar_int8.c and edgehar_front.c */
#define EDGEHAR_WITH_FLOAT 1   /* edgehar_float.c */
#define EDGEHAR_WITH_VOTE 1    /* edgehar_vote.c, for ensembles */
#define EDGEHAR_WITH_COUNT 1   /* edgehar_count.c; without it a model runs, and its count stays 0 */
#define EDGEHAR_WITH_EVENTS 1  /* edgehar_events.c */
#define EDGEHAR_WITH_REASONS 1 /* the words for each fault of the tables, which only Python shows */

#endif
