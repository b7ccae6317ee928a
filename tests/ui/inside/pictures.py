"""Measure what is on the screen."""

import numpy as np
from qgis.PyQt.QtGui import QImage


def pixels(image):
    """As (rows, columns, RGB)."""
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def contrast(picture):
    """The WCAG ratio between the commonest colour and the one that stands out most from it."""
    share = picture.reshape(-1, 3) / 255
    linear = np.where(share <= 0.04045, share / 12.92, ((share + 0.055) / 1.055) ** 2.4)
    levels, counts = np.unique(linear @ [0.2126, 0.7152, 0.0722] + 0.05, return_counts=True)
    ground = levels[counts.argmax()]
    return max(levels[-1] / ground, ground / levels[0])
