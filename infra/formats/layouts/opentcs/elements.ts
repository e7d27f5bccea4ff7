import { quoted } from "../../../../proto/wording.ts";
import { refuse } from "../../source.ts";
import { parseXml, type XmlElement } from "../../xml.ts";

/** An element of a plant model, which refuses bad values by file and line. */
export class ModelElement {
  private readonly xml: XmlElement;
  readonly file: string;

  constructor(xml: XmlElement, file: string) {
    this.xml = xml;
    this.file = file;
  }

  static root(bytes: Uint8Array, file: string): ModelElement {
    const root = new ModelElement(parseXml(bytes, file), file);
    if (root.tag === "course") {
      root.refuse(
        "This is the drawing format of the old plant overview. Open it there, and save it as a kernel model (.xml).",
      );
    }
    if (root.tag !== "model") root.refuse(`This is no openTCS plant model: it begins with <${root.tag}>, not <model>.`);
    return root;
  }

  get tag(): string {
    return this.xml.tag;
  }

  get name(): string {
    return this.required("name");
  }

  children(tag?: string): ModelElement[] {
    return this.xml.children
      .filter((child) => tag === undefined || child.tag === tag)
      .map((child) => new ModelElement(child, this.file));
  }

  /** Children by their names, which must differ. */
  named(tag: string): Map<string, ModelElement> {
    const found = new Map<string, ModelElement>();
    for (const child of this.children(tag)) {
      if (found.has(child.name)) child.refuse(`Another ${tag} is called ${quoted(child.name)} too. Rename one.`);
      found.set(child.name, child);
    }
    return found;
  }

  text(attribute: string): string | undefined {
    const written = this.xml.attributes[attribute];
    return written?.trim() ? written : undefined;
  }

  required(attribute: string): string {
    return this.text(attribute) ?? this.refuse(`This ${this.tag} has no ${attribute}. Add it.`);
  }

  /** The first of these attributes that is there: versions differ in their names. Java writes NaN for none. */
  number(...attributes: string[]): number | undefined {
    const attribute = attributes.find((candidate) => this.text(candidate) !== undefined);
    const written = attribute === undefined ? undefined : this.text(attribute)?.trim();
    if (written === undefined || written === "NaN") return undefined;
    if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(written) && Math.abs(Number(written)) < 1e12)
      return Number(written);
    return this.refuse(`The ${attribute} ${quoted(written)} is not a number. Write it like 1500.`);
  }

  /** Metres, or metres a second. The model counts in millimetres. */
  metres(...attributes: string[]): number | undefined {
    const millimetres = this.number(...attributes);
    return millimetres === undefined ? undefined : millimetres / 1000;
  }

  flag(attribute: string): boolean {
    const written = this.text(attribute)?.trim().toLowerCase() ?? "false";
    if (["true", "1", "false", "0"].includes(written)) return written === "true" || written === "1";
    return this.refuse(`${attribute} is ${quoted(written)}. Write true or false.`);
  }

  property(name: string): ModelElement | undefined {
    return this.children("property").find((property) => property.text("name")?.trim() === name);
  }

  /** What an attribute refers to. */
  lookUp<T>(attribute: string, known: ReadonlyMap<string, T>, kind: string): T {
    const written = this.required(attribute);
    return (
      known.get(written) ?? this.refuse(`There is no ${kind} ${quoted(written)}. Add it, or remove this ${this.tag}.`)
    );
  }

  refuse(message: string): never {
    return refuse({ file: this.file, line: this.xml.line }, message);
  }
}
