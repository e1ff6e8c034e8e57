// Files out and in.

import { heading } from "../../ui/page.js";
import { review } from "./review.js";
import { upload } from "./upload.js";

/** @param {Place} place */
export const files = async (place) => [heading("Import and export", {}), review(place), upload(place)];
