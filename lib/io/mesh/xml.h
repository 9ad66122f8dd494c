/* As much of XML as VTK's files use: tags and their attributes, one after another. */
#ifndef DSI_IO_MESH_XML_H
#define DSI_IO_MESH_XML_H

#include "io/text.h"

typedef struct {
    dsi_span name; /* starts with a slash in an end tag */
    dsi_scanner attributes;
    bool is_empty; /* as <name/> */
} dsi_xml_tag;

/* Moves past the next tag or comment. False if there is none. */
bool dsi_xml_next(dsi_scanner *text, dsi_xml_tag *tag);

/* Empty if the tag has no such attribute. */
dsi_span dsi_xml_attribute(const dsi_xml_tag *tag, const char *name);

/* A copy with the characters that entities such as &amp; stand for. Check the pool after. */
dsi_span dsi_xml_unescape(dsi_pool *pool, dsi_span text);

#endif
