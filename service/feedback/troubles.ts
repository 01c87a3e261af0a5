/** Apart from their readers, which are loaded only when used: a trouble must end when its setting is removed. */
export const QUEUE_TROUBLE = "watchpost:feedback";
export const MAILBOX_TROUBLE = "watchpost:mailbox";
