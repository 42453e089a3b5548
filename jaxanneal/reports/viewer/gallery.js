// A run's designs side by side, to choose from.

import { amount, html } from "./elements.js";
import { stillPicture } from "./truss.js";

/**
 * Returns a button for each design.
 * @param {Scene} scene
 * @param {Design[]} designs
 * @param {Look} look
 * @param {number} chosen
 * @param {(index: number) => void} choose
 */
export const gallery = (scene, designs, look, chosen, choose) =>
  designs.map((design, index) =>
    html(
      "button",
      {
        type: "button",
        class: "card",
        "aria-pressed": index === chosen,
        "data-key": index,
        onclick: () => choose(index),
      },
      stillPicture(scene, design, look, { width: 150, height: scene.dim === 2 ? 60 : 90 }),
      html("strong", {}, design.costText || amount(scene, design.mass, "mass", 5)),
      html("span", {}, `${design.ends.length} members`),
    ),
  );
