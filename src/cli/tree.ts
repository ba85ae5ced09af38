/** What `inspect` shows of a packet: the same facts as JSON and as indented text. */
export interface Description {
  readonly json: Record<string, unknown>;
  /** The rest of the frame's line, then the lines under it. */
  readonly lines: string[];
  readonly malformed: boolean;
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** `name value` for each field that has a value. */
export function fieldList(fields: Record<string, unknown>): string {
  return Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name} ${value}`)
    .join(", ");
}

export function malformed(error: string): Description {
  return { json: { error }, lines: [`malformed: ${error}`], malformed: true };
}
