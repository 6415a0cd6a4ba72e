// Why a node is in its community.

import { h } from "../dom.js";
import { counted, decimal, percent, roughly, whole } from "../format.js";
import { bar, figure, rows } from "./lists.js";

/** `link` makes the link to a community. */
export function reasonsOf(explained, link) {
  const { account, likeness, runnerUp, memberships, estimates } = explained;
  const shareRow = ({ communityId }, share, text) => [link(communityId), bar(share), figure(text)];
  const score = (name, field, remark, mark) =>
    h(
      "li.trait",
      h("span.words", name, " ", h("span.note", remark)),
      figure(roughly(decimal(explained[field]), estimates.includes(field))),
      bar(explained[field], mark),
    );
  return [
    account && h("p.words.reason", account.reason),
    h(
      "ul.rows",
      score("Firmness", "firmness", "In the method's own terms"),
      score("Link share", "linkShare", linksInWords(explained)),
      likeness !== null && score("Likeness", "likeness", "By attributes; 0.50 is chance", 0.5),
    ),
    h("h3", "Runner-up"),
    runnerUp
      ? rows([runnerUp], (rival) => shareRow(rival, rival.score, decimal(rival.score)))
      : h("p.note", "No other community has a claim on it."),
    account?.obstacle && h("p.note.words", account.obstacle),
    memberships && [
      h("h3", "Memberships"),
      rows(memberships, (each) => shareRow(each, each.share, percent(each.share))),
    ],
  ];
}

function linksInWords({ links, totalLinks, linkShare, carrierCount, estimates }) {
  if (!totalLinks) return "It has no links";
  // A link to a carrier leads inside only in part, so a count of whole links would mislead.
  if (carrierCount > 0 || (links === 0 && linkShare > 0)) {
    return `Of the weight of its ${counted(totalLinks, "link")}, followed through carriers`;
  }
  const inside = roughly(whole(links), estimates.includes("links"));
  return `By weight. ${inside} of ${counted(totalLinks, "link")} ${links === 1 ? "leads" : "lead"} inside`;
}
