// The source's files as a list, to be searched by name or by likeness.
/** @import { Engine } from "../core/engine.js" */
import { box, button, fixed, group, make, rebuilt } from "../core/dom.js";
import { range } from "../core/numbers.js";
import { unitsOf } from "../core/pictures.js";
import { accountOf, allowed } from "../core/playable.js";
import { hearUnit, nameOfUnit, select } from "../core/units.js";

const MOST_SHOWN = 100;

/** A source of one file lists its units. @param {Engine} engine @returns {Selector} */
export function library(engine) {
  const field = make("input", {
    type: "search",
    placeholder: "Search",
    ariaLabel: "search sounds",
  });
  /** The nearest units to one, as they come. @type {{to: string, source: unknown, units: number[]} | undefined} */
  let likeness;
  field.oninput = () => {
    likeness = undefined;
  };
  engine.onReply.push((reply, values) => {
    if (/(^|\/)similar$/.test(reply)) likeness?.units.push(Number(values[4]));
  });

  const nameOf = (/** @type {number} */ unit) => {
    const units = unitsOf(engine);
    return units?.names[units.files[unit]] ?? nameOfUnit(engine, unit);
  };

  /** The first unit of each sound that is found. */
  function found() {
    const units = unitsOf(engine);
    if (likeness && likeness.source === units) return likeness.units;
    const words = field.value.normalize().toLowerCase().split(/\s+/);
    return range(0, units?.starts.length ?? 0)
      .filter((unit) => !units?.names.length || units.files[unit] !== units.files[unit - 1])
      .filter((unit) =>
        words.every((word) => nameOf(unit).normalize().toLowerCase().includes(word)),
      );
  }

  /** @param {number} unit */
  function row(unit) {
    const findLike = () => {
      likeness = { to: nameOf(unit), source: unitsOf(engine), units: [] };
      field.value = "";
      engine.send("like", [unit]);
    };
    const hear = button(nameOf(unit), () => hearUnit(engine, unit), { title: nameOf(unit) });
    hear.classList.toggle("barred", !allowed(engine)(unit));
    return fixed(
      box(
        "sound",
        hear,
        button("like", findLike, { className: "word", ariaLabel: `like ${nameOf(unit)}` }),
      ),
    );
  }

  function useFound() {
    const [units, firsts] = [unitsOf(engine), found()];
    const files = new Set(firsts.map((unit) => units?.files[unit]));
    const all = range(0, units?.starts.length ?? 0);
    select(
      engine,
      units?.names.length ? all.filter((unit) => files.has(units.files[unit])) : firsts,
    );
  }

  const inputs = () => [
    unitsOf(engine),
    accountOf(engine),
    field.value,
    likeness,
    likeness?.units.length,
  ];
  const list = rebuilt(box("scroll"), inputs, () => {
    const units = found();
    const shown = units.length > MOST_SHOWN ? `, of which ${MOST_SHOWN} are listed` : "";
    selector.hint = likeness ? `Nearest to ${likeness.to}` : `${units.length} found${shown}`;
    return units.slice(0, MOST_SHOWN).map(row);
  });
  const search = fixed(box("track", field, button("Play only these", useFound)));
  const selector = { ...group(box("library"), [search, list]), tools: [], hint: "" };
  return selector;
}
