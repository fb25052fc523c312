// Orders to equipment. None is sent from a stale page, and the server refuses one that comes late.

import { attempt } from "./api.js";
import { toast } from "./dom.js";
import { t } from "./words.js";

export async function give(path, order) {
  if (document.body.dataset.link === "live") await attempt("POST", path, order);
  else toast(t("order_stale"));
}
