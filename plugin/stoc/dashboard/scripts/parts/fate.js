// What became of a community that is not there.

import { asking } from "../api.js";
import { h } from "../dom.js";
import { counted, when } from "../format.js";
import { linksTo } from "../names.js";

/** A `title`, and the story as `news`. */
export async function fateOf(place) {
  const id = place.community;
  const [{ outcome, endings, successorId }, names] = await Promise.all([
    asking(place)(`communities/${id}/fate`),
    asking(place)("names", { communityId: id }),
  ]);
  if (!endings.length) {
    const news =
      outcome === "unused"
        ? "No community has ever had this id at this level."
        : "It ended before the history begins, or never reached min_size. An id is not used again.";
    return { title: `No community ${id}`, news };
  }
  const link = await linksTo(place, [endings[0].otherId, successorId]);
  const name = names.communities[0]?.name;
  return {
    title: name ? [h("bdi", name), h("span.note", ` #${id}`)] : `Community ${id}`,
    news: storyOf(endings[0], successorId, link),
  };
}

function storyOf({ otherId, size, time }, successorId, link) {
  const had = `${when(time)}, when it had ${counted(size, "member")}.`;
  if (otherId === null) {
    return `It ended ${had} They were deleted, went different ways, or were too few for a label.`;
  }
  const sequel =
    successorId === null
      ? " That has ended too."
      : successorId !== otherId && [" That is now part of ", link(successorId), "."];
  return ["It merged into ", link(otherId), ` ${had}`, sequel];
}
