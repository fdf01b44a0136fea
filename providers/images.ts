import type { Image, Message } from "./contract.js";
import type { UserTurn } from "./history.js";

const NOT_SHOWN = "[The image is not shown: this model cannot see images, or could not take this one.]";

export function imagesOf(message: Message): Image[] {
  return message.role === "assistant" ? [] : (message.images ?? []);
}

/** The message with a note in place of its images. */
export function withoutImages<Some extends { text: string; images?: Image[] }>(message: Some): Some {
  return message.images?.length ? { ...message, text: `${message.text}\n${NOT_SHOWN}`, images: undefined } : message;
}

export function dataUrl({ mediaType, data }: Image): string {
  return `data:${mediaType};base64,${data}`;
}

/** For formats whose tool results are text only: the turn's images, to follow the results as the user's. */
export function afterResults({ results, texts, images }: UserTurn): Pick<UserTurn, "texts" | "images"> {
  const ofResults = results.flatMap(imagesOf);
  if (ofResults.length === 0) return { texts, images };
  return { texts: [...texts, "The images of the results above, in order:"], images: [...ofResults, ...images] };
}
